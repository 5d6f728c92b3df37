-- Postgres sends and receives an array element by element, which took half of a daily update.
-- The same numbers, in the same order, become big-endian doubles end to end.
create function pg_temp.packed(numbers double precision[]) returns bytea language sql as $$
    select coalesce(string_agg(float8send(number), ''::bytea order by place), ''::bytea)
    from unnest(numbers) with ordinality as listed (number, place)
$$;

alter table rolling_blocks alter figures drop default;
alter table rolling_blocks
    alter var type bytea using pg_temp.packed(var),
    alter es type bytea using pg_temp.packed(es),
    alter variance type bytea using pg_temp.packed(variance),
    alter weights type bytea using pg_temp.packed(weights),
    alter intercept type bytea using pg_temp.packed(intercept),
    alter figures type bytea using pg_temp.packed(figures),
    alter var set storage external,
    alter es set storage external,
    alter variance set storage external,
    alter weights set storage external,
    alter intercept set storage external,
    alter figures set storage external;
drop function pg_temp.packed;

-- Counted on writing, so that a scrape of the metrics does not parse every desk's fits.
create function count_failed(fits json) returns integer language sql immutable as $$
    select count(*)::integer from json_array_elements(fits) fit
    where fit ->> 'code' in ('not_converged', 'fit_failed')
$$;
alter table rolling_histories add failed_fits integer generated always as (count_failed(fits)) stored;

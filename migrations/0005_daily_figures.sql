-- What a model reports beside its forecasts, such as the weights of its submodels.
alter table rolling_blocks
    add figure_names text[] not null default '{}',
    -- The block's days for each name in turn; NaN on a day that lacks the figure.
    add figures double precision[] not null default '{}';

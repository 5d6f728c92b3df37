-- A model's block of 64 days stays in its row, two to a page, and is read with no further look-up.
alter table rolling_blocks set (toast_tuple_target = 4080);

-- Every run writes these, and compressing them takes longer than storing them whole.
alter table rolling_histories alter dates set storage external, alter fits set storage external;

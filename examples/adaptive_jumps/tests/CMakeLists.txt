set(TEST_TARGET adaptive_jumps)
set(TEST_TIME_LIMIT 200)
deal_ii_pickup_tests(adaptive_jumps)

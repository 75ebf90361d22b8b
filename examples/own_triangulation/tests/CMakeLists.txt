set(TEST_TARGET own_triangulation)
set(TEST_TIME_LIMIT 200)
deal_ii_pickup_tests(own_triangulation)

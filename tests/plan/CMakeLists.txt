falcon_test(plan falcon_plan)

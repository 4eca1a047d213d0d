falcon_messages(plan plan.proto)
falcon_library(plan PUBLIC falcon_base PRIVATE falcon_plan_messages)

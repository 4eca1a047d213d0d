# Uses the model's types but none of its code: the client links this too.
falcon_library(protocol PUBLIC falcon_circuit falcon_he falcon_plan)

#pragma once

// All of the API. A program that links only falcon::client includes falcon/client.h instead.

#include "falcon/client.h"
#include "falcon/model.h"
#include "falcon/server.h"

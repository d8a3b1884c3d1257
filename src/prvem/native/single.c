#define real float
#define EXPORTED(name) name##_float32
#include "factorise.h"
#include "solve.h"

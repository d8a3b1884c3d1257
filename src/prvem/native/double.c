#define real double
#define EXPORTED(name) name##_float64
#include "factorise.h"
#include "solve.h"

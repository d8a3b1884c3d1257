#define real double
#define EXPORTED(name) name##_float64
#include "fronts.h"

#define real float
#define EXPORTED(name) name##_float32
#include "fronts.h"

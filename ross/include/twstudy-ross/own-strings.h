/* Comes first in a C++ file that is built with hooks. The program then has its own code for
 * std::string, in place of that in libstdc++, which has none. */
#include <bits/c++config.h>
#undef _GLIBCXX_EXTERN_TEMPLATE
#define _GLIBCXX_EXTERN_TEMPLATE -1

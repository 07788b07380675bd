// Turns `show` and `printf` into one kind of statement: pieces of text, with a value between each
// two.
#pragma once

#include "rcc/janus/tree.hpp"

namespace tw::janus {

/// The statement has its values, and gets each one's name as the piece before it.
void make_show(Stmt& stmt);

/// The statement has its values and one piece, which has a place such as %d for each. Throws
/// Refusal.
void split_format(Stmt& stmt);

}  // namespace tw::janus

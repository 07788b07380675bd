#pragma once

#include "rcc/clang/spelling.hpp"

namespace tw::rcc {

/// Fills in what the program says of its state. Throws Refusal, at `where` or at a member, for a
/// State that no rollback could restore.
void describe_state(clang::QualType state, const Where& where, const clang::ASTContext& context,
                    Spelling& spelling, Program& program);

}  // namespace tw::rcc

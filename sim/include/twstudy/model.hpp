// The one header that a model includes. docs/writing-a-model.md describes what a model offers.
#pragma once

#include <string_view>

#include "twstudy/context.hpp"
#include "twstudy/detail/requirements.hpp"
#include "twstudy/parameters.hpp"
#include "twstudy/random.hpp"
#include "twstudy/results.hpp"
#include "twstudy/reversible.hpp"
#include "twstudy/streams.hpp"
#include "twstudy/tail.hpp"

#ifdef TWSTUDY_RCC
#include "twstudy/detail/visit.hpp"
#endif

/// Ends a model's file, outside any namespace, and names the model that the file's module holds.
#ifndef TWSTUDY_MODEL
#define TWSTUDY_MODEL(...) static_assert(tw::detail::require_model<__VA_ARGS__>())
#endif

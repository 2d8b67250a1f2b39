//! The three ways to report a simulation.
#pragma once

#include <array>
#include <optional>

#include "economics.hpp"

namespace styrene {

inline constexpr double benchmark_failure = 1e20;

//! The published constraints c1 to c11, feasible at or below zero, and then minus the NPV.
using BenchmarkOutputs = std::array<double, 12>;

//! In these functions an absent plant is a failed simulation.
BenchmarkOutputs benchmark_outputs(const std::optional<Plant>& plant);
void print_benchmark_outputs(const std::optional<Plant>& plant);
void print_named_outputs(const std::optional<Plant>& plant);

void print_stream_table(const Plant& plant);

}  // namespace styrene

#pragma once

#include <stdexcept>
#include <string>

#include "design.hpp"

namespace styrene {

struct BadInput : std::runtime_error {
    using std::runtime_error::runtime_error;
};

enum class Units { percent_of_range, physical };

//! Read eight numbers separated by white space. Throws BadInput for anything else.
Design parse_design(const std::string& text, Units units);
Design read_design(const std::string& path, Units units);

}  // namespace styrene

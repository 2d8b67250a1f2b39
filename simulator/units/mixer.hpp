#pragma once

#include <initializer_list>

#include "stream.hpp"

namespace styrene {

//! Adiabatic mixing at 1 atm. Traces and negative flows, which a recycle guess can hold, are
//! dropped.
Stream mix(std::initializer_list<Stream> inlets);

}  // namespace styrene

#pragma once

#include "equipment.hpp"
#include "stream.hpp"

namespace styrene {

struct Pump {
    Stream outlet;
    Equipment equipment;
};

//! Raise a stream from 1 atm to `pressure` [atm].
Pump pump(const Stream& inlet, double pressure);

}  // namespace styrene

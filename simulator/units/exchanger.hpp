#pragma once

#include "equipment.hpp"
#include "stream.hpp"

namespace styrene {

struct Exchanger {
    Stream outlet;
    double duty;  // kW, positive when heating
    double area;  // m2
    Equipment equipment;
};

//! A heater or a cooler, which brings a stream to `temperature` [K] at constant pressure.
Exchanger exchange_heat(const Stream& inlet, double temperature);

}  // namespace styrene

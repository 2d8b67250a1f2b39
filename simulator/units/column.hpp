#pragma once

#include "equipment.hpp"
#include "stream.hpp"

namespace styrene {

struct Separation {
    Species light_key;
    Species heavy_key;
    double impurity;  // the stray key's share of a product, counting the non-keys but no other key
};

struct Column {
    Stream distillate;
    Stream bottoms;
    double feed_temperature;  // K
    double key_volatility;    // light key over heavy key
    double minimum_stages;
    double minimum_reflux;
    double stages;
    double condenser_duty;  // kW
    double reboiler_duty;   // kW
    double section;         // m2
    Equipment equipment;
};

//! Design a column at 1 atm by the Fenske-Underwood-Gilliland shortcut.
//! Throws Failure if the separation cannot be made.
Column distil(const Stream& feed, const Separation& separation);

}  // namespace styrene

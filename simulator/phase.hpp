//! Where a stream boils, by Raoult's law.
#pragma once

#include "stream.hpp"

namespace styrene {

//! Bubble and dew point [K] of the aromatics that are below their critical temperature.
struct Envelope {
    double bubble = 0;
    double dew = 0;

    //! A fluid so pure that the searches cannot tell the two points apart.
    bool degenerate() const { return dew == bubble; }
};

//! The searches move in round steps, so their results often tie with other temperatures.
//! Differences [K] below this are rounding error.
inline constexpr double temperature_tie = 1e-9;

//! [B] Both points are found only to 0.1 % in pressure, along the benchmark's own search paths.
double bubble_point(const Stream& stream);
Envelope envelope(const Stream& stream);

//! Whether the subcritical aromatics are gas; if not, they are all liquid.
//! [C] A degenerate stream stays liquid however hot it is, since its dew point counts as unknown.
bool vaporised(const Stream& stream);

//! Above ethylbenzene's critical point only styrene can condense, and alone it is degenerate.
constexpr bool too_hot_to_vaporise(double temperature) {
    return temperature >= critical[EB].temperature;
}

//! Whether a component is liquid in a stream that is not vaporised.
constexpr bool condensable(Species i, double temperature) {
    return i < aromatics.size() && temperature < critical[i].temperature;
}

}  // namespace styrene

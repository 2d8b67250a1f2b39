#include "units/column_feed.hpp"

#include <cmath>
#include <optional>

#include "phase.hpp"
#include "properties.hpp"

namespace styrene {
namespace {

//! The liquid of an isothermal flash at 1 atm, if there are two phases.
std::optional<Flows> rachford_rice(const Flows& feed, double temperature) {
    PerAromatic k{};
    for (Species i : aromatics) k[i] = vapour_pressure(liquid[i], temperature);
    const auto residual = [&](double vapour_fraction) {
        double sum = 0;
        for (Species i : aromatics)
            sum += feed[i] * (k[i] - 1) / (1 + vapour_fraction * (k[i] - 1));
        return sum;
    };
    double low = 0, high = 1;
    if (residual(low) <= 0 || residual(high) >= 0) return std::nullopt;
    for (int halving = 0; halving < 40; ++halving) {
        const double middle = (low + high) / 2;
        (residual(middle) > 0 ? low : high) = middle;
    }
    Flows remaining{};
    for (Species i : aromatics) remaining[i] = feed[i] * (1 - low) / (1 + low * (k[i] - 1));
    return remaining;
}

Flows below_own_boiling_point(Flows feed, double temperature) {
    for (Species i : aromatics) {
        if (boiling_point(liquid[i], 1) < temperature) feed[i] = 0;
    }
    return feed;
}

}  // namespace

// [K] The benchmark balances enthalpy by a coarse walk down from the dew point. Where the walk
// stops decides how much of the feed is liquid, and so the reflux.
FeedCondition flash_feed(const Stream& feed) {
    const Envelope range = envelope(feed);
    const double heat = enthalpy(feed);
    double t = range.dew, stride = -5;
    Flows liquid_part{};
    bool has_flashed = false;
    for (int step = 0; step < 1000; ++step) {
        t += stride;
        if (range.degenerate() || t >= range.dew - temperature_tie) {
            liquid_part = {};
        } else if (t <= range.bubble + temperature_tie) {
            liquid_part = feed.flows;
        } else if (const auto flashed = rachford_rice(feed.flows, t)) {
            liquid_part = *flashed;
            has_flashed = true;
        } else {
            // [L] Inside the coarse envelope but outside the true one, the benchmark's flash
            // breaks down in one of two ways, depending on whether it has worked before.
            if (has_flashed) return {t, {}};
            liquid_part = below_own_boiling_point(feed.flows, t);
        }
        const double excess = enthalpy({feed.flows, t, 1}) - heat;  // kW
        if (excess * stride > 0) stride *= -0.5;
        if (std::abs(excess) <= 0.1 || std::abs(stride) <= 0.01) break;
    }
    return {t, liquid_part};
}

}  // namespace styrene

#include "units/reactor.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "phase.hpp"
#include "properties.hpp"
#include "volume.hpp"

namespace styrene {
namespace {

constexpr double tube_diameter = 0.5;                                    // m
constexpr double tube_section = pi / 4 * tube_diameter * tube_diameter;  // m2

// [F] The benchmark is this discretisation: a finer one gives other numbers.
constexpr int tube_steps = 250;

//! The state at a place in the tube, or its change per metre.
struct Profile {
    Flows flows;
    double temperature;
};

Profile advanced(Profile state, const Profile& slope, double distance) {
    for (Species i : all_species) state.flows[i] += distance * slope.flows[i];
    state.temperature += distance * slope.temperature;
    return state;
}

Profile without_negative_flows(Profile state) {
    for (double& flow : state.flows) flow = std::max(flow, 0.0);
    return state;
}

//! Net rates of formation [mol/(m3 s)] from concentrations [mol/m3].
PerSpecies formation_rates(PerSpecies c, double temperature) {
    // [I] The benchmark leaves an absent reactant out of the rate law instead of stopping the
    // reaction, so dealkylation goes on making benzene after the toluene has run out.
    for (Species i : {EB, ST, TO, H2}) c[i] = c[i] > 1e-10 ? c[i] : 1;

    const double per_rt = (1000 / gas_constant) / temperature;  // mol/kJ
    const auto arrhenius = [per_rt](double factor, double activation_energy) {
        return factor * std::exp(-activation_energy * per_rt);
    };
    const double dehydrogenation =  // EB <-> ST + H2
        arrhenius(3.525e5, 90.85) * c[EB] - arrhenius(2.754e-4, -18.653) * c[ST] * c[H2];
    const double cracking =  // EB -> BZ + C2H4
        arrhenius(9.577e4, 111.375) * c[EB];
    const double hydrogenolysis =  // EB + H2 -> TO + CH4
        arrhenius(6.077e8, 207.85) * c[EB] * c[H2];
    const double dealkylation =  // TO + H2 -> BZ + CH4
        arrhenius(1, 19.038) * c[TO] * std::sqrt(c[H2]);

    PerSpecies rates;
    rates[EB] = -dehydrogenation - cracking - hydrogenolysis;
    rates[ST] = dehydrogenation;
    rates[BZ] = cracking + dealkylation;
    rates[TO] = hydrogenolysis - dealkylation;
    rates[H2] = dehydrogenation - hydrogenolysis - dealkylation;
    rates[CH4] = hydrogenolysis + dealkylation;
    rates[C2H4] = cracking;
    return rates;
}

//! The energy balance: dT/dl [K/m] from dn/dl [mol/(s m)].
double temperature_slope(const Profile& state, const Flows& flow_slopes, bool is_vaporised) {
    const double t = state.temperature;
    double absorbed = 0;  // kW/m
    double capacity = 0;  // W/K
    for (Species i : all_species) {
        const bool is_liquid = !is_vaporised && condensable(i, t);
        absorbed += flow_slopes[i] *
                    (gas[i].formation_enthalpy + sensible_heat(gas[i], reference_temperature, t));
        capacity +=
            state.flows[i] * (is_liquid ? liquid[i].heat_capacity : heat_capacity(gas[i], t));
    }
    return absorbed * (-1000 / capacity);
}

class Tube {
public:
    Tube(const Stream& inlet, double length)
        : step_(length / tube_steps),
          pressure_(inlet.pressure),
          mass_flow_(mass_flow(inlet.flows)),
          lagged_volume_flow_(volume_flow(inlet)) {}

    //! Integrate over some steps. A search for the phase costs ten times the rest of a slope, and
    //! the phase seldom changes: so hold it, and halve the stretch if it differs at the far end.
    Profile cross(const Profile& start, int steps) {
        if (steps == 1) {
            held_phase_.reset();
            const Profile end = step(start);
            if (!tame_) throw Failure("the reactor's temperature runs away");
            return end;
        }
        if (!held_phase_) held_phase_ = vaporised(contents(start));
        Tube trial = *this;
        Profile end = start;
        for (int k = 0; k < steps && trial.tame_; ++k) end = trial.step(end);
        if (!trial.tame_ || vaporised(contents(end)) != *held_phase_) {
            return cross(cross(start, steps / 2), steps - steps / 2);
        }
        *this = trial;
        return end;
    }

    //! [G] Oddity [I] creates mass, which the benchmark takes back from all components alike.
    Stream contents(const Profile& state) const {
        return {scaled(state.flows, mass_flow_ / mass_flow(state.flows)), state.temperature,
                pressure_};
    }

private:
    //! One step of the classical Runge-Kutta method.
    Profile step(const Profile& start) {
        constexpr std::array<std::pair<double, double>, 4> reach_and_weight{
            {{0, 1.0 / 6}, {0.5, 1.0 / 3}, {0.5, 1.0 / 3}, {1, 1.0 / 6}}};
        Profile end = start, slope{};
        for (const auto& [reach, weight] : reach_and_weight) {
            slope = slope_at(without_negative_flows(advanced(start, slope, reach * step_)));
            end = advanced(end, slope, weight * step_);
        }
        return without_negative_flows(end);
    }

    Profile slope_at(const Profile& state) {
        const Stream here = contents(state);
        const bool is_vaporised = held_phase_ ? *held_phase_ : vaporised(here);
        // [H] The benchmark updates the volume flow only after it has used it.
        const PerSpecies concentrations = scaled(here.flows, 1 / lagged_volume_flow_);

        Profile slope;
        slope.flows = scaled(formation_rates(concentrations, state.temperature), tube_section);
        slope.temperature = temperature_slope(state, slope.flows, is_vaporised);
        lagged_volume_flow_ = volume_flow(here, is_vaporised);
        // [J] The benchmark gives up on a steep profile rather than shorten its step.
        tame_ = tame_ && std::abs(slope.temperature) * step_ <= 500 && state.temperature <= 3000;
        return slope;
    }

    double step_;                     // m
    double pressure_;                 // atm
    double mass_flow_;                // kg/s
    double lagged_volume_flow_;       // m3/s
    std::optional<bool> held_phase_;  // stands in for vaporised() over a stretch
    bool tame_ = true;                // no slope so far has broken the limits [J]
};

}  // namespace

Reactor react(const Stream& inlet, double length) {
    Tube tube(inlet, length);
    Profile state{inlet.flows, inlet.temperature};
    for (int left = tube_steps; left > 0;) {
        // A hot profile can swing widely within one step, but its phase needs no search.
        const int stretch = too_hot_to_vaporise(state.temperature) ? 1 : std::min(left, 25);
        state = tube.cross(state, stretch);
        left -= stretch;
    }

    constexpr double material_factor = 4.2;
    const double cost =
        vessel_cost(tube_section * length, tube_diameter, inlet.pressure, material_factor);
    return {tube.contents(state), {cost_index_ratio * cost}};
}

}  // namespace styrene

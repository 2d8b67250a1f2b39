#include "phase.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "properties.hpp"

namespace styrene {
namespace {

constexpr double saturation_tolerance = 0.001;
constexpr int max_search_steps = 1000;

//! The condensable part of a stream, as an ideal solution.
class Solution {
public:
    explicit Solution(const Stream& stream) : pressure_(stream.pressure) {
        double sum = 0;
        for (Species i : aromatics) {
            if (!condensable(i, stream.temperature) || !present(i, stream.flows[i])) continue;
            members_[size_++] = {&liquid[i], stream.flows[i]};
            sum += stream.flows[i];
        }
        for (std::size_t k = 0; k < size_; ++k) members_[k].fraction /= sum;
    }

    struct Member {
        const Liquid* liquid;
        double fraction;
    };
    const Member* begin() const { return members_.data(); }
    const Member* end() const { return members_.data() + size_; }
    std::size_t size() const { return size_; }

    //! Sum of z K, which is 1 at the bubble point.
    double bubble_sum(double t) const {
        double sum = 0;
        for (const Member& m : *this) sum += m.fraction * vapour_pressure(*m.liquid, t);
        return sum / pressure_;
    }

    //! Sum of z / K, which is 1 at the dew point.
    double dew_sum(double t) const {
        double sum = 0;
        for (const Member& m : *this) sum += m.fraction / vapour_pressure(*m.liquid, t);
        return sum * pressure_;
    }

    double lowest_boiling_point() const {
        double lowest = std::numeric_limits<double>::max();
        for (const Member& m : *this)
            lowest = std::min(lowest, boiling_point(*m.liquid, pressure_));
        return lowest;
    }

private:
    std::array<Member, aromatics.size()> members_{};
    std::size_t size_ = 0;
    double pressure_;
};

double search_bubble_point(const Solution& solution) {
    if (solution.size() == 0) return 0;
    double t = solution.lowest_boiling_point() + 2;
    for (int step = 0; step < max_search_steps; ++step) {
        const double shortfall = 1 - solution.bubble_sum(t);
        if (std::abs(shortfall) <= saturation_tolerance) break;
        t += 10 * shortfall;
    }
    return t;
}

double search_dew_point(const Solution& solution, double bubble) {
    if (solution.size() == 0) return bubble;
    double width = 0, stride = 1;  // K
    for (int step = 0; step < max_search_steps; ++step) {
        width += stride;
        if (width < temperature_tie) width = 0;
        const double excess = solution.dew_sum(bubble + width) - 1;
        if (std::abs(excess) <= saturation_tolerance) break;
        if (excess * stride < 0) stride *= -0.1;
    }
    return bubble + width;
}

}  // namespace

double bubble_point(const Stream& stream) { return search_bubble_point(Solution(stream)); }

Envelope envelope(const Stream& stream) {
    const Solution solution(stream);
    const double bubble = search_bubble_point(solution);
    return {bubble, search_dew_point(solution, bubble)};
}

bool vaporised(const Stream& stream) {
    if (too_hot_to_vaporise(stream.temperature)) return false;
    // Spare the searches where their verdict is certain. The product of the two sums measures the
    // envelope's width and only grows on cooling; a degenerate stream has both within tolerance.
    constexpr double above = 1 + saturation_tolerance, below = 1 - saturation_tolerance;
    const Solution solution(stream);
    const double dew_sum = solution.dew_sum(stream.temperature);
    if (dew_sum > above) return false;
    if (dew_sum < below && dew_sum * solution.bubble_sum(stream.temperature) > above * above)
        return true;

    const Envelope range = envelope(stream);
    return !range.degenerate() && stream.temperature >= range.dew;
}

}  // namespace styrene

//! A test harness small enough to need no download.
#pragma once

#include <string>

#include "design.hpp"

namespace check {

bool enrol(const char* suite, const char* name, void (*body)());
void holds(bool condition, const char* text, const char* file, int line);
void near(double value, double expected, double tolerance, const char* text, const char* file,
          int line);

//! Half a unit in the last digit of a number as it is written, such as "1.50e-3".
double half_last_digit(const std::string& number);

//! What the action throws, or an empty string.
template <typename Error, typename Action>
std::string message_of(Action action) {
    try {
        action();
    } catch (const Error& error) {
        return error.what();
    }
    return "";
}

inline constexpr styrene::Design worked_design{870,  13.88,  0.086014, 0.008092,
                                               7.22, 0.2599, 1.668,    330};

}  // namespace check

#define TEST(suite, name)                                                                   \
    static void name();                                                                     \
    [[maybe_unused]] static const bool name##_enrolled = check::enrol(#suite, #name, name); \
    static void name()

#define CHECK(condition) check::holds(condition, #condition, __FILE__, __LINE__)

#define CHECK_NEAR(value, expected, tolerance) \
    check::near(value, expected, tolerance, #value, __FILE__, __LINE__)

//! The value rounds to the literal, in as many digits as that has.
#define CHECK_DIGITS(value, literal) CHECK_NEAR(value, literal, check::half_last_digit(#literal))

#define CHECK_THROWS(Error, expression, words) \
    CHECK(check::message_of<Error>([&] { expression; }).find(words) != std::string::npos)

#include "check.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <vector>

namespace check {
namespace {

struct Test {
    std::string suite;
    const char* name;
    void (*body)();
};

std::vector<Test>& tests() {
    static std::vector<Test> all;
    return all;
}

int failures = 0;

}  // namespace

bool enrol(const char* suite, const char* name, void (*body)()) {
    tests().push_back({suite, name, body});
    return true;
}

void holds(bool condition, const char* text, const char* file, int line) {
    if (condition) return;
    std::printf("%s:%d: failed: %s\n", file, line, text);
    ++failures;
}

void near(double value, double expected, double tolerance, const char* text, const char* file,
          int line) {
    if (std::abs(value - expected) <= tolerance) return;
    std::printf("%s:%d: %s is %.10g, expected %.10g within %g\n", file, line, text, value, expected,
                tolerance);
    ++failures;
}

double half_last_digit(const std::string& number) {
    const std::size_t end = std::min(number.find('e'), number.size()), point = number.find('.');
    const int exponent = end < number.size() ? std::stoi(number.substr(end + 1)) : 0;
    const int decimals = point < end ? static_cast<int>(end - point - 1) : 0;
    return 0.5 * std::pow(10.0, exponent - decimals);
}

}  // namespace check

//! Run the suite that is named, or all of them.
int main(int argc, char** argv) {
    int run = 0;
    for (const check::Test& test : check::tests()) {
        if (argc > 1 && test.suite != argv[1]) continue;
        std::printf("%s\n", test.name);
        try {
            test.body();
        } catch (const std::exception& error) {
            check::holds(false, error.what(), test.name, 0);
        }
        ++run;
    }
    std::printf("%d tests, %d failed checks\n", run, check::failures);
    return run == 0 || check::failures > 0;
}

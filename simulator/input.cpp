#include "input.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

namespace styrene {
namespace {

constexpr std::size_t max_input_bytes = 64 * 1024;

std::string read_text(const std::string& path) {
    std::FILE* file = std::fopen(path.c_str(), "rb");
    if (!file) throw BadInput(std::strerror(errno));
    std::string text;
    for (int c; text.size() <= max_input_bytes && (c = std::getc(file)) != EOF;) {
        text += static_cast<char>(c);
    }
    const int error = std::ferror(file) ? errno : 0;
    std::fclose(file);
    if (error) throw BadInput(std::strerror(error));
    if (text.size() > max_input_bytes) throw BadInput("over 64 KiB; expected only 8 numbers");
    return text;
}

std::vector<std::string> split_words(const std::string& text) {
    constexpr char blanks[] = " \t\r\n", byte_order_mark[] = "\xEF\xBB\xBF";
    std::vector<std::string> words;
    std::size_t end = text.rfind(byte_order_mark, 0) == 0 ? std::strlen(byte_order_mark) : 0;
    for (std::size_t start; (start = text.find_first_not_of(blanks, end)) != std::string::npos;) {
        end = text.find_first_of(blanks, start);
        words.push_back(text.substr(start, end - start));
    }
    return words;
}

//! A word from the file, made safe for a terminal.
std::string quote(std::string word) {
    if (word.size() > 40) word = word.substr(0, 40) + "...";
    std::replace_if(word.begin(), word.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
    return "'" + word + "'";
}

double parse_number(const std::string& word) {
    char* end = nullptr;
    const double value = std::strtod(word.c_str(), &end);
    // strtod alone would also take "nan", "inf" and hexadecimal.
    if (*end == '\0' && word.find_first_not_of("0123456789+-.eE") == std::string::npos)
        return value;
    throw BadInput(quote(word) +
                   " is not a number; write decimal points, and blanks between values");
}

double physical_value(const Variable& variable, const std::string& word, Units units) {
    const bool physical = units == Units::physical;
    const double value = parse_number(word);
    const double lower = physical ? variable.lower : 0, upper = physical ? variable.upper : 100;
    if (lower <= value && value <= upper) return physical ? value : variable.at(value);
    char range[64];
    std::snprintf(range, sizeof range, "[%g, %g]", lower, upper);
    throw BadInput(variable.name + (" is " + quote(word)) + ", outside " + range +
                   (physical ? "" : "; for physical units add --physical"));
}

}  // namespace

Design parse_design(const std::string& text, Units units) {
    if (text.find('\0') != std::string::npos) {
        throw BadInput("UTF-16 or binary data; save the file as UTF-8 text");
    }
    const std::vector<std::string> words = split_words(text);
    // A stray word or comma is a likelier cause than the wrong count that follows from it.
    for (const std::string& word : words) parse_number(word);
    if (words.size() != variables.size()) {
        throw BadInput("expected 8 numbers, found " + std::to_string(words.size()));
    }
    Design design{};
    for (std::size_t k = 0; k < variables.size(); ++k) {
        design.*variables[k].member = physical_value(variables[k], words[k], units);
    }
    return design;
}

Design read_design(const std::string& path, Units units) {
    try {
        return parse_design(read_text(path), units);
    } catch (const BadInput& error) {
        throw BadInput(path + ": " + error.what());
    }
}

}  // namespace styrene

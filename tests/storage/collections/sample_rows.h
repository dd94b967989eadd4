#pragma once

#include <array>
#include <string>
#include <vector>

#include "storage/collections/piece.h"

namespace oneseek::storage {

inline constexpr std::array kCollectionTypes{Type::hash, Type::set, Type::list, Type::sorted_set,
                                             Type::stream};

/// The value of a piece with `count` elements. Every tenth is too long for a tiny page.
inline std::string sample_rows(Type type, size_t count, const std::string& prefix = "element") {
  std::string value;
  const auto add = [&](std::initializer_list<std::string_view> words) { append_row(value, words); };
  if (type == Type::stream) add({"stream", "9999-0", "0-0", "9999"});
  for (size_t i = 1; i <= count; ++i) {
    const std::string number = std::to_string(i);
    const std::string word = std::string(i % 10 == 0 ? 70 : 0, 'x').append(prefix).append(number);
    if (type == Type::set || type == Type::list) add({word});
    if (type == Type::hash || type == Type::sorted_set) add({word, number});
    if (type == Type::stream) add({"entry", number + "-0", "field", word});
  }
  if (type == Type::stream) {
    add({"group", "workers", "1-0", "1"});
    add({"consumer", "workers", "ann", "5"});
    add({"pending", "workers", "ann", "1-0", "5", "2"});
  }
  return value;
}

}  // namespace oneseek::storage

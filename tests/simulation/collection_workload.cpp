#include "tests/simulation/collection_workload.h"

#include "storage/collections/editable_string.h"
#include "storage/collections/hash.h"
#include "storage/collections/list.h"
#include "storage/collections/sorted_set.h"
#include "storage/collections/stream/stream.h"
#include "storage/system/invariant.h"

namespace oneseek::simulation {

using storage::List;
using storage::Type;

namespace {

template <typename Structure>
uint64_t stated_size(storage::Reader& reader, std::string_view key) {
  return Structure::read(reader, key).value().size();
}

}  // namespace

Result<std::optional<Modelled>> observe(storage::Reader& reader, std::string_view key) {
  const auto item = reader.get(key, storage::Fetch::size_only);
  ONESEEK_TRY(item);
  if (!*item) return std::nullopt;
  const Type type = (*item)->type;
  Modelled found{.type = type, .expires_at_ms = (*item)->expires_at_ms};
  if (type == Type::string) {
    found.bytes = reader.get(key).value()->value;
    return found;
  }
  const auto add_row = [&](storage::Row row) {
    if (type == Type::list) {
      found.list.emplace_back(row[0]);
    } else if (type != Type::stream) {
      found.pairs.emplace(row[0], type == Type::set ? "" : row[1]);
    } else if (row[0] == "entry") {
      found.pairs.emplace(row[1], row[3]);
    }
    return Result<>();
  };
  ONESEEK_TRY(storage::row_format(type).for_each(reader, key, add_row));
  const uint64_t size = type == Type::hash         ? stated_size<storage::Hash>(reader, key)
                        : type == Type::set        ? stated_size<storage::Set>(reader, key)
                        : type == Type::list       ? stated_size<List>(reader, key)
                        : type == Type::sorted_set ? stated_size<storage::SortedSet>(reader, key)
                                                   : stated_size<storage::Stream>(reader, key);
  if (size != found.list.size() + found.pairs.size()) {
    return fail(ErrorCode::damaged, std::string(key) + " is not of the size that it states");
  }
  return found;
}

Result<Keys> observe_all(storage::Reader& reader) {
  Keys keys;
  const auto add_key = [&](std::string_view key, const storage::Item& /*item*/) {
    storage::invariant(keys.try_emplace(std::string(key)).second, "a scan finds each key once");
    return true;
  };
  ONESEEK_TRY(reader.scan(0, storage::Fetch::size_only, add_key));
  for (auto& [key, model] : keys) {
    auto found = observe(reader, key);
    ONESEEK_TRY(found);
    model = std::move(found->value());
  }
  return keys;
}

std::string CollectionWorkload::new_value() {
  return std::to_string(++drawn_) + std::string(below(8) == 0 ? 70 : 0, 'v');
}

Result<> CollectionWorkload::change_string(const Edit& edit) {
  auto string = storage::EditableString::edit(edit.transaction, edit.key);
  ONESEEK_TRY(string);
  const std::string piece = new_value();
  const size_t offset = below(3000);
  std::string& bytes = edit.model.bytes;
  bytes.resize(std::max(bytes.size(), offset + piece.size()));
  bytes.replace(offset, piece.size(), piece);
  ONESEEK_TRY(string->put(offset, piece));
  return string->save();
}

template <typename Table>
Result<> CollectionWorkload::change_table(const Edit& edit) {
  Modelled& model = edit.model;
  auto table = Table::edit(edit.transaction, edit.key);
  ONESEEK_TRY(table);
  for (uint64_t left = 1 + below(20); left > 0; --left) {
    const std::string name = "name" + std::to_string(below(80));
    if (below(3) == 0) {
      model.pairs.erase(name);
      ONESEEK_TRY(table->erase(name));
    } else if constexpr (std::is_same_v<Table, storage::SortedSet>) {
      const uint64_t score = below(50);
      model.pairs[name] = std::to_string(score);
      ONESEEK_TRY(table->put(name, static_cast<double>(score), table->score(name).value()));
    } else {
      const std::string& value = model.pairs[name] = model.type == Type::hash ? new_value() : "";
      ONESEEK_TRY(table->put(name, value));
    }
  }
  return table->save();
}

Result<> CollectionWorkload::change_queue(const Edit& edit) {
  std::deque<std::string>& jobs = edit.model.list;
  auto queue = List::edit(edit.transaction, edit.key);
  ONESEEK_TRY(queue);
  for (uint64_t left = below(16); left > 0; --left) {
    ONESEEK_TRY(queue->push(List::End::back, jobs.emplace_back(new_value())));
  }
  const auto take_job = [&](std::string_view job) {
    storage::invariant(job == jobs.front(), "jobs leave a queue in order");
    jobs.pop_front();
    return true;
  };
  ONESEEK_TRY(queue->pop(List::End::front, below(10), take_job));
  return queue->save();
}

Result<> CollectionWorkload::change_stream(const Edit& edit) {
  auto& entries = edit.model.pairs;
  auto stream = storage::Stream::edit(edit.transaction, edit.key);
  ONESEEK_TRY(stream);
  for (uint64_t left = 1 + below(8); left > 0; --left) {
    // Of one length, so that the model's order is that of the IDs.
    const uint64_t number = 1'000'000 + ++drawn_;
    const std::string& value = entries[std::to_string(number) + "-0"] = new_value();
    ONESEEK_TRY(stream->append({number, 0}, std::array<std::string_view, 2>{"field", value}));
  }
  const uint64_t trimmed = std::min(below(6), stream->size());
  entries.erase(entries.begin(), std::next(entries.begin(), static_cast<int>(trimmed)));
  ONESEEK_TRY(stream->trim(trimmed));
  return stream->save();
}

Result<> CollectionWorkload::change_in_place(const Edit& edit) {
  switch (edit.model.type) {
    case Type::hash:
      return change_table<storage::Hash>(edit);
    case Type::set:
      return change_table<storage::Set>(edit);
    case Type::sorted_set:
      return change_table<storage::SortedSet>(edit);
    case Type::list:
      return change_queue(edit);
    case Type::stream:
      return change_stream(edit);
    default:
      return change_string(edit);
  }
}

Result<> CollectionWorkload::change(storage::Transaction& transaction, Keys& keys) {
  const std::string key = draw_key();
  const uint64_t choice = below(40);
  if (choice < 2) {
    keys.erase(key);
    return transaction.erase(key).map([](bool) {});
  }
  if (choice == 2) {
    return transaction.put(key, (keys[key] = {.bytes = new_value()}).bytes).map([](bool) {});
  }
  if (choice == 3) {
    const std::string other = draw_key();
    if (auto moved = keys.extract(key)) keys[other] = std::move(moved.mapped());
    return transaction.rename(key, other).map([](bool) {});
  }
  Modelled& model =
      keys.try_emplace(key, Modelled{.type = kTypes[below(kTypes.size())]}).first->second;
  types_changed_.insert(model.type);
  ONESEEK_TRY(change_in_place({transaction, key, model}));
  if (model.type != Type::stream && model.bytes.empty() && model.list.empty() &&
      model.pairs.empty()) {
    keys.erase(key);
  }
  return {};
}

}  // namespace oneseek::simulation

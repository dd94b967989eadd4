#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "storage/check/verify.h"
#include "tests/simulation/sample_store.h"
#include "tests/simulation/stride.h"

namespace oneseek::simulation {
namespace {

/// Asks a store with one damaged file all there is to ask.
class DamagedStore {
 public:
  DamagedStore(const DiskImage& image, std::string path)
      : store_(1, image), path_(std::move(path)) {}

  /// The first answer that is neither right nor an error that names the file. Empty if none is.
  std::string first_wrong_answer() {
    const auto verified = storage::verify_store(store_.disk, SimulatedStore::kFolder);
    if (!verified || verified->damage.size() != 1 || !names_the_file(verified->damage[0])) {
      return "verify does not find it";
    }
    if (!answered(store_.open())) return wrong_;
    expect(path_.ends_with(".table") || path_.ends_with(".snapshot"),
           "the store starts on a damaged log or manifest");

    static const Contents live = sample_store_contents();
    static const Contents frozen = sample_snapshot_contents();
    ask(store_.engine->read(), live);
    if (const auto values = store_.catalog->find("values"); answered(values)) {
      ask((*values)->read(), frozen);
    }
    if (const auto members = store_.catalog->find("members"); answered(members)) {
      for (const auto& [key, value] : frozen) {
        const auto found = (*members)->read().contains(key);
        expect(!answered(found) || *found, "a member is denied");
      }
    }
    // A merge must not give damaged bytes a good checksum, nor drop them in silence.
    answered(store_.engine->compact());
    ask(store_.engine->read(), live);
    if (answered(store_.catalog->restore("values", *store_.engine, false))) {
      expect(!path_.ends_with(".snapshot") || path_.find("values") == std::string::npos,
             "a damaged snapshot is restored");
    }
    return wrong_;
  }

 private:
  [[nodiscard]] bool names_the_file(const std::string& message) const {
    return message.find(path_) != std::string::npos;
  }

  void expect(bool holds, const std::string& otherwise) {
    if (!holds && wrong_.empty()) wrong_ = otherwise;
  }

  template <typename T>
  bool answered(const Result<T>& result) {
    if (result) return true;
    const Error& error = result.error();
    expect(error.code == ErrorCode::damaged && names_the_file(error.message), error.message);
    return false;
  }

  void ask(storage::Reader reader, const Contents& right) {
    const auto check = [&](std::string_view key, const std::optional<storage::Item>& item) {
      const auto found = right.find(std::string(key));
      expect(found == right.end() ? !item
                                  : item && item->value == found->second.bytes &&
                                        item->expires_at_ms == found->second.expires_at_ms,
             "a lookup is wrong");
    };
    std::vector<std::string_view> keys{"key:2", "key:4", "never written"};
    for (const auto& [key, value] : right) keys.push_back(key);
    for (const std::string_view key : keys) {
      if (const auto item = reader.get(key); answered(item)) check(key, *item);
    }
    std::vector<std::optional<storage::Item>> items(keys.size());
    if (answered(reader.get_many(keys, items))) {
      for (size_t i = 0; i < keys.size(); ++i) check(keys[i], items[i]);
    }
    const auto contents = scan_all(reader);
    expect(!answered(contents) || *contents == right, "a scan is wrong");
  }

  SimulatedStore store_;
  std::string path_;
  std::string wrong_;
};

/// Every offset, but only a few inside a long run of one byte, as the large value is.
std::vector<size_t> offsets_to_damage(std::string_view file) {
  std::vector<size_t> offsets;
  for (size_t at = 0; at < file.size(); at += kStride) {
    const bool in_run = at >= 4 && file.substr(at - 4, 9) == "vvvvvvvvv";
    if (!in_run || at % 256 == 0) offsets.push_back(at);
  }
  return offsets;
}

TEST(Damage, AChangedByteAnywhereGivesTheRightAnswerOrNamesTheFile) {
  const DiskImage sound = make_sample_store();
  ASSERT_EQ(sound.size(), 7) << "a manifest, two logs, two tables and two snapshots";
  for (const auto& [path, bytes] : sound) {
    for (const size_t at : offsets_to_damage(bytes)) {
      DiskImage image = sound;
      image[path][at] = static_cast<char>(bytes[at] ^ (at % 9 == 8 ? 0xff : 1 << at % 9));
      ASSERT_EQ(DamagedStore(image, path).first_wrong_answer(), "") << path << " at " << at;
    }
  }
}

TEST(Damage, ACutAnywhereGivesTheRightAnswerOrNamesTheFile) {
  const DiskImage sound = make_sample_store();
  for (const auto& [path, bytes] : sound) {
    for (const size_t at : offsets_to_damage(bytes)) {
      DiskImage image = sound;
      image[path].resize(at);
      ASSERT_EQ(DamagedStore(image, path).first_wrong_answer(), "") << path << " at " << at;
    }
  }
}

TEST(Damage, AStretchOfZerosGivesTheRightAnswerOrNamesTheFile) {
  const DiskImage sound = make_sample_store();
  for (const auto& [path, bytes] : sound) {
    for (size_t at = 0; at < bytes.size(); at += 13) {
      DiskImage image = sound;
      image[path].replace(at, 64, std::min<size_t>(64, bytes.size() - at), '\0');
      if (image == sound) continue;
      ASSERT_EQ(DamagedStore(image, path).first_wrong_answer(), "") << path << " at " << at;
    }
  }
}

TEST(Damage, AMissingFileOfTheStoreIsNamed) {
  const DiskImage sound = make_sample_store();
  for (const auto& [path, bytes] : sound) {
    if (path.ends_with(".snapshot")) continue;  // The files' names are the only list of those.
    DiskImage image = sound;
    image.erase(path);
    EXPECT_EQ(DamagedStore(image, path).first_wrong_answer(), "") << path;
    SimulatedStore store(1, image);
    EXPECT_FALSE(store.open()) << path;
    EXPECT_TRUE(store.disk.image() == image) << "a start that fails changes nothing";
  }
}

}  // namespace
}  // namespace oneseek::simulation

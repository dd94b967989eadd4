#include "client/cli/records/byte_input.h"

#include <gmock/gmock.h>
#include <unistd.h>

#include <array>
#include <fstream>

#include "tests/client/cli/records/packed.h"
#include "tests/storage/scratch_folder.h"

namespace oneseek::cli {
namespace {

using testing::HasSubstr;

class ByteInputTest : public testing::Test {
 protected:
  Result<ByteInput> open(const std::string& bytes, const std::string& file = "a.csv") {
    ::unlink((folder_ / file).c_str());  // Some file systems sync a file that is truncated.
    std::ofstream(folder_ / file, std::ios::binary) << bytes;
    return ByteInput::open(folder_ / file);
  }

  static std::string rest_of(Result<ByteInput>& input) {
    if (!input) return "error: " + input.error().message;
    std::string bytes;
    for (std::array<char, 5000> chunk{};;) {
      const Result<size_t> got = input->read(chunk.data(), chunk.size());
      if (!got) return "error: " + got.error().message;
      if (*got == 0) return bytes;
      bytes.append(chunk.data(), *got);
    }
  }

  std::string content_of(const std::string& bytes) {
    Result<ByteInput> input = open(bytes);
    return rest_of(input);
  }

  static std::string piped(const std::string& bytes) {
    std::array<int, 2> ends{};
    EXPECT_EQ(::pipe(ends.data()), 0);
    EXPECT_EQ(::write(ends[1], bytes.data(), bytes.size()), std::ssize(bytes));
    ::close(ends[1]);
    Result<ByteInput> input = ByteInput::open("/dev/fd/" + std::to_string(ends[0]));
    ::close(ends[0]);
    EXPECT_FALSE(input && input->can_rewind());
    return rest_of(input);
  }

  static std::string numbered_rows(int count) {
    std::string text;
    for (int row = 0; row < count; ++row) text += std::to_string(row * 7919) + ",x\n";
    return text;
  }

  /// In every packing that has a checksum.
  static std::vector<std::string> checked_forms_of(const std::string& text) {
    std::vector<std::string> forms;
    for (const char* filter : {"gzip", "bzip2", "xz", "lzip", "lz4"})
      forms.push_back(compressed(filter, text));
    forms.push_back(packed("zip", nullptr, {{"a.csv", text}}));
    forms.push_back(packed("ustar", "gzip", {{"a.csv", text}}));
    return forms;
  }

  storage::ScratchFolder folder_;
};

TEST_F(ByteInputTest, EveryPackingCanBePeekedAtAndReadTwice) {
  const std::string text = numbered_rows(30'000);
  std::vector<std::string> forms = checked_forms_of(text);
  forms.insert(
      forms.end(),
      {text, compressed("zstd", text), compressed("lzma", text), compressed("compress", text),
       packed("7zip", nullptr, {{"a.csv", text}}), packed("gnutar", nullptr, {{"a.csv", text}})});
  for (const std::string& form : forms) {
    Result<ByteInput> input = open(form);
    ASSERT_TRUE(input) << input.error().message;
    EXPECT_EQ(input->peek(1000).value(), text.substr(0, 1000));
    EXPECT_TRUE(rest_of(input) == text) << input->packing();
    ASSERT_TRUE(input->can_rewind() && input->rewind());
    EXPECT_TRUE(rest_of(input) == text) << input->packing();
  }
}

TEST_F(ByteInputTest, APipeIsUnpackedToo) {
  for (const std::string& form : checked_forms_of("a,1\n")) EXPECT_EQ(piped(form), "a,1\n");
  EXPECT_THAT(piped(packed("7zip", nullptr, {{"a.csv", "a,1\n"}})), HasSubstr("name its file"));
  EXPECT_THAT(piped(packed("zip", nullptr, {{"a", "1"}, {"b", "2"}})), HasSubstr("several files"));
}

TEST_F(ByteInputTest, AFileThatIsCutAnywhereIsAnError) {
  const std::string text = numbered_rows(20);
  std::vector<std::string> forms = checked_forms_of(text);
  forms.insert(forms.end(), {compressed("zstd", text), compressed("lzma", text),
                             packed("7zip", nullptr, {{"a.csv", text}})});
  for (const std::string& form : forms) {
    for (size_t size = 10; size < form.size(); ++size) {
      EXPECT_THAT(content_of(form.substr(0, size)), HasSubstr("a.csv is cut short"))
          << open(form)->packing() << " at " << size << " of " << form.size();
    }
  }
}

TEST_F(ByteInputTest, NoDamagedByteChangesTheContentInSilence) {
  const std::string text = numbered_rows(20);
  for (const std::string& form : checked_forms_of(text)) {
    for (size_t at = 10; at < form.size(); ++at) {
      std::string damaged = form;
      damaged[at] ^= 4;
      EXPECT_THAT(content_of(damaged), testing::AnyOf(text, HasSubstr("error: ")))
          << open(form)->packing() << " at " << at;
    }
  }
}

TEST_F(ByteInputTest, CompressedFilesThatWereJoinedAreReadWholeOrRefused) {
  for (const char* filter : {"gzip", "bzip2", "xz", "zstd", "lz4", "lzip"}) {
    const std::string first = compressed(filter, "a,1\n");
    const std::string second = compressed(filter, "b,2\n");
    EXPECT_EQ(content_of(first + second), "a,1\nb,2\n") << filter;
    EXPECT_THAT(content_of(first + "b,222\n"), HasSubstr("damaged")) << filter;
    EXPECT_THAT(content_of(first + second.substr(0, 3)), HasSubstr("cut short")) << filter;
  }
  for (const char* filter : {"gzip", "bzip2", "xz", "zstd"})
    EXPECT_EQ(content_of(compressed(filter, "")), "") << filter;
}

TEST_F(ByteInputTest, AnArchiveMustHoldOneFileWhoseNameThenCounts) {
  const std::string from_a_mac =
      packed("zip", nullptr, {{"d/", ""}, {"d/b.tsv", "b"}, {"__MACOSX/d/._b.tsv", "litter"}});
  EXPECT_EQ(open(from_a_mac)->content_name(), "d/b.tsv");
  EXPECT_EQ(content_of(from_a_mac), "b");
  EXPECT_EQ(open(compressed("gzip", "a"), "a.csv.GZ")->content_name(), folder_ / "a.csv");
  EXPECT_THAT(open(packed("zip", nullptr, {{"README", "x"}, {"a.csv", "a"}})).error().message,
              HasSubstr(R"(several files, such as "README" and "a.csv")"));
  EXPECT_THAT(content_of(packed("ustar", "xz", {{"a", "1"}, {"b", "2"}})), HasSubstr("several"));
  EXPECT_THAT(content_of(packed("zip", nullptr, {{"d/", ""}})), HasSubstr("holds no file"));
}

TEST_F(ByteInputTest, TextThatResemblesAMarkIsText) {
  for (const std::string& text : {std::string("BZh9,1\n"), std::string("LZIP,1\n"),
                                  std::string("PK,1\n"), std::string(256, 'a') + "mustard,1\n"}) {
    EXPECT_EQ(content_of(text), text);
  }
}

}  // namespace
}  // namespace oneseek::cli

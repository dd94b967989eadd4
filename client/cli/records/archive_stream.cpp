#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>

#include <array>
#include <clocale>
#include <cstdio>

#include "client/cli/records/byte_stream.h"
#include "client/cli/records/text.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

/// What macOS adds to an archive of one file.
bool is_finder_litter(std::string_view path) {
  const std::string_view base = path.substr(path.rfind('/') + 1);
  return base.starts_with("._") || base == ".DS_Store";
}

bool is_part_of_workbook(std::string_view path) {
  return path == "[Content_Types].xml" || path == "mimetype" || path.starts_with("xl/") ||
         path.starts_with("_rels/") || path.starts_with("docProps/");
}

/// The content of a compressed file, or of an archive's one file.
class ArchiveStream final : public ByteStream {
 public:
  ArchiveStream(ByteStream& packed, Packing packing, std::string name)
      : packed_(packed), packing_(packing), name_(std::move(name)) {}
  ArchiveStream(const ArchiveStream&) = delete;
  ~ArchiveStream() override { archive_read_free(archive_); }

  [[nodiscard]] bool is_archive() const { return packing_ >= Packing::zip; }
  [[nodiscard]] const std::string& member() const { return member_; }

  Result<> start() {
    const bool seekable = is_archive() && packed_.seek(0, SEEK_CUR).has_value();
    if (packing_ == Packing::seven_zip && !seekable)
      return refuse("is a 7z archive, which cannot be read from a pipe; name its file");
    if (archive_ == nullptr || enable(seekable) != ARCHIVE_OK) {
      return refuse(fmt::format(
          "is packed with {}, which this system's libarchive lacks; unpack it", name_of(packing_)));
    }
    if (!is_archive()) {
      archive_read_support_format_raw(archive_);
      archive_read_support_format_empty(archive_);
    }
    if (seekable) archive_read_set_seek_callback(archive_, &ArchiveStream::seek_packed);
    if (archive_read_open(archive_, this, nullptr, &ArchiveStream::read_packed, nullptr) !=
        ARCHIVE_OK) {
      return broken();
    }
    if (!is_archive() && archive_filter_count(archive_) < 2)
      return broken_input(name_, "cut short or damaged", packing_, "its header is not valid");
    const Result<std::optional<std::string>> first = next_file();
    ONESEEK_TRY(first);
    has_content_ = first->has_value();
    if (!is_archive()) return {};
    if (!has_content_) return refuse("is an archive that holds no file");
    member_ = **first;
    return {};
  }

  /// That nothing follows the content, which would be lost in silence.
  Result<> check_rest() {
    if (is_archive()) {
      const Result<std::optional<std::string>> second = next_file();
      ONESEEK_TRY(second);
      if (*second) {
        return refuse(fmt::format("holds several files, such as {} and {}; unpack the one to read",
                                  excerpt(member_), excerpt(**second)));
      }
    }
    const int64_t unused_bytes = fed_bytes_ - archive_filter_bytes(archive_, -1);
    bool only_padding = is_padding(last_chunk_.substr(
        last_chunk_.size() - std::min(last_chunk_.size(), static_cast<size_t>(unused_bytes))));
    // An archive is read on too, so that the layer below gets to its checksum.
    for (const void* ignored = nullptr; read_packed(archive_, this, &ignored) > 0;)
      only_padding = only_padding && is_padding(last_chunk_);
    if (lower_error_) return fail(*lower_error_);
    if (is_archive() || only_padding) return {};
    return broken_input(name_, "cut short or damaged", packing_, "other bytes follow its end");
  }

 private:
  static bool is_padding(std::string_view bytes) {
    return bytes.find_first_not_of('\0') == std::string_view::npos;
  }

  /// For a filter that it lacks, libarchive would run a program, and returns a warning.
  int enable(bool seekable) {
    switch (packing_) {
      case Packing::bzip2:
        return archive_read_support_filter_bzip2(archive_);
      case Packing::xz:
        return archive_read_support_filter_xz(archive_);
      case Packing::lzma:
        return archive_read_support_filter_lzma(archive_);
      case Packing::lzip:
        return archive_read_support_filter_lzip(archive_);
      case Packing::zstd:
        return archive_read_support_filter_zstd(archive_);
      case Packing::lz4:
        return archive_read_support_filter_lz4(archive_);
      case Packing::compress:
        return archive_read_support_filter_compress(archive_);
      case Packing::zip:
        return seekable ? archive_read_support_format_zip_seekable(archive_)
                        : archive_read_support_format_zip_streamable(archive_);
      case Packing::seven_zip:
        return archive_read_support_format_7zip(archive_);
      case Packing::tar:
        return archive_read_support_format_tar(archive_);
      default:
        return ARCHIVE_FATAL;
    }
  }

  /// Its name, or nothing after the last.
  Result<std::optional<std::string>> next_file() {
    // libarchive drops a name that the thread's locale cannot spell.
    static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    for (archive_entry* entry = nullptr;;) {
      const locale_t usual = uselocale(unicode);
      const int status = archive_read_next_header(archive_, &entry);
      const bool found = status == ARCHIVE_OK || status == ARCHIVE_WARN;
      const char* spelled = found ? archive_entry_pathname(entry) : nullptr;
      uselocale(usual);
      if (status == ARCHIVE_EOF) return std::nullopt;
      if (!found) return broken();
      std::string path = spelled != nullptr ? spelled : "";
      if (archive_entry_filetype(entry) != AE_IFREG || is_finder_litter(path)) continue;
      if (packing_ == Packing::zip && is_part_of_workbook(path)) {
        return refuse(
            "is an Excel or OpenDocument workbook; save the sheet as CSV, or run "
            "`soffice --convert-to csv FILE`");
      }
      if (archive_entry_is_encrypted(entry) != 0) return refuse("has a password; unpack it first");
      return path;
    }
  }

  Result<size_t> produce(char* out, size_t max_bytes) override {
    const la_ssize_t got = has_content_ ? archive_read_data(archive_, out, max_bytes) : 0;
    if (got < 0) return broken();
    if (got == 0) ONESEEK_TRY(check_rest());
    return static_cast<size_t>(got);
  }

  static la_ssize_t read_packed(archive* /*archive*/, void* self, const void** bytes) {
    auto& stream = *static_cast<ArchiveStream*>(self);
    const Result<size_t> got = stream.packed_.read(stream.chunk_.data(), stream.chunk_.size());
    if (!got) {
      stream.lower_error_ = got.error();
      return ARCHIVE_FATAL;
    }
    *bytes = stream.chunk_.data();
    if (*got > 0) stream.last_chunk_ = {stream.chunk_.data(), *got};
    stream.fed_bytes_ += static_cast<int64_t>(*got);
    return static_cast<la_ssize_t>(*got);
  }

  static la_int64_t seek_packed(archive* /*archive*/, void* self, la_int64_t offset, int whence) {
    return static_cast<ArchiveStream*>(self)->packed_.seek(offset, whence).value_or(ARCHIVE_FATAL);
  }

  [[nodiscard]] tl::unexpected<Error> refuse(std::string_view why) const {
    return fail(ErrorCode::invalid_argument, fmt::format("{} {}", name_, why));
  }

  [[nodiscard]] tl::unexpected<Error> broken() const {
    if (lower_error_) return fail(*lower_error_);
    const char* cause = archive_error_string(archive_);
    return broken_input(name_, "cut short or damaged", packing_,
                        cause != nullptr ? trim_blanks(cause) : "it cannot be unpacked");
  }

  ByteStream& packed_;
  Packing packing_;
  std::string name_;
  archive* archive_ = archive_read_new();
  std::string member_;
  bool has_content_ = false;
  std::optional<Error> lower_error_;
  int64_t fed_bytes_ = 0;
  std::array<char, size_t{64} << 10> chunk_{};
  std::string_view last_chunk_;
};

}  // namespace

Result<Unpacked> unpack_with_libarchive(ByteStream& packed, Packing packing,
                                        const std::string& name) {
  auto stream = std::make_unique<ArchiveStream>(packed, packing, name);
  // A second file is better reported now than after the first was taken for the data.
  if (stream->is_archive() && packed.seek(0, SEEK_CUR)) {
    ONESEEK_TRY(stream->start());
    ONESEEK_TRY(stream->check_rest());
    packed.seek(0, SEEK_SET);
    stream = std::make_unique<ArchiveStream>(packed, packing, name);
  }
  ONESEEK_TRY(stream->start());
  std::string member = stream->member();
  return Unpacked{std::move(stream), std::move(member)};
}

}  // namespace oneseek::cli

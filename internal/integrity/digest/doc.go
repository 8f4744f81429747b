// Package digest defines what a span of shipped records must add up to. The
// receiver writes digests with it and redcap-verify checks them. It does no I/O and
// reads no clock. Back ends keep digests for years, so no input of a hash can change.
//
// # Records
//
// A project's digests cover its entries, page views included, and also those that
// the pipeline dropped, so that their loss shows. They leave out the rows skipped as
// the receiver's own calls, and the records that it writes itself: see [Covers].
//
// A record's [Term] is a keyed hash of its uid, user and action as shipped. Copies
// with the same Term in one span are one record, however they came to be repeated. A
// [Sum] is the number of distinct records and the sum of their terms, so order does
// not matter. The key comes from hash_key alone.
//
// A record is in the span that holds its timestamp. No span of kind [Next] or
// [Addition] ends inside an hour that the server's zone repeats, where two copies of
// a record can have different timestamps.
//
// # Digests
//
// A digest is a record with the operation receiver.digest, stamped in the last second
// of its span, so that an export by time has it with its records. Its redcap.digest
// holds the whole [Digest] under a seal, so a forged, edited or moved one shows without
// any record. That binds the project's name but not the host, as a server may move.
// redcap.span.begin, redcap.span.end and redcap.count repeat parts of it for people.
// A digest that is sent twice is the same both times.
//
//   - [Next] states all records of a span that begins where the Next before it ended.
//   - [Addition] states records shipped into a span after its digest: late rows and
//     filled gaps. It lies within one Next.
//   - [Resend] states all records of a span as they were shipped once more, by resend
//     or for a late row in history of which only a summary is kept. Those copies carry
//     the digest's Shipment in the attribute redcap.resend. It needs no earlier digest,
//     so it also mends the loss of one.
//
// Each digest has a higher Number than those issued before it, and names the one just
// before and the latest Addition or Resend.
// Lost storage, a new hash_key or a time without digests starts a new chain.
// Its first digest names none, and its spans may overlap the old ones or leave a hole.
//
// # Checking an export
//
// Call a Next or a Resend a total. It expects its own Sum plus that of each Addition
// that lies within its span and has a higher Number. It holds if that is the Sum of
// one of these readings of the records in its span:
//
//  1. All of them.
//  2. Its own shipment. For a Next, the records that have a copy without
//     redcap.resend. For a Resend, those that have a copy with its Shipment, either
//     alone or together with those that have a copy with redcap.late.
//
// The second reading is needed because a row that REDCap has relabelled or rewritten
// is sent again under a new uid, and an erased one is not sent again at all.
//
// Each moment is judged by the total with the highest Number that covers it, leaving
// aside a Resend that has a later Addition partly within it. The export is whole if:
//
//   - Every total that judges a moment holds.
//   - No moment between the first and the last total is without one.
//   - Every digest that another names is there, unless totals numbered above it cover
//     its span, or it was stamped before or after everything in the export.
//   - Every digest is authentic, unless a Resend that holds covers its span.
//   - Every record in a judged moment is in the reading by which some total holds.
//
// The last rule has one exception. Where a Resend judges, other records may be what
// REDCap showed earlier. If the earlier total is there but has lost records, and the
// records that are vouched for do not meet it, nothing can vouch for the others. They
// are reported without failing the check.
//
// Records before the first total or after the last are neither proven nor wrong. Nor
// is a total with too few records that begins before everything in the export, unless
// it is a chain's first: the export may have been cut there.
//
// Nothing in an export can show that its newest digests were removed with their
// records: that takes the end of the proven span, or the alert on stopped digests.
package digest

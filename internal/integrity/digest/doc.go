// Package digest defines what shipped records must add up to. The receiver writes digests
// and seals with it, and redcap-verify checks them. It does no I/O and reads no clock. Back
// ends keep digests for years, so no input of a hash can change.
//
// # Records
//
// A project's digests cover its entries, page views included, and also those that
// the pipeline dropped, so that their loss shows. They leave out the rows skipped as
// the receiver's own calls, and the records that it writes itself: see [Covers].
//
// A record's [Term] is a keyed hash of its uid, user and action as shipped. Copies with the
// same Term in one span are one record, however they came to be repeated. A record is in the
// span that holds its timestamp. No span ends inside an hour that the server's zone repeats,
// where two copies of a record can have different timestamps. The key comes from hash_key alone.
//
// Each copy also has a [RecordSeal] in redcap.seal, which shows by itself that the receiver
// shipped this Term for this project and minute. A digest cannot show that of every copy: the
// receiver does not know of a batch that was stored but not acknowledged, and forgets what it
// shipped after a backup that is then restored.
//
// # Digests
//
// A digest states that the back end was given a certain [Set] of records within a span. It is a
// record with the operation receiver.digest, stamped in the last second of its span, so that an
// export by time has it with its records. Its redcap.digest holds the whole [Digest] under a
// seal, so a forged, edited or moved one shows without any record. That binds the project's name
// but not the host, as a server may move. redcap.span.begin, redcap.span.end and redcap.count
// repeat parts of it for people. A digest that is sent twice is the same both times.
//
//   - [Next] is for the span that begins where the Next before it ended, once that is settled.
//   - [Addition] states further records of a span: late rows, filled gaps, and the first
//     shipment of a stretch that was read twice. It may lie before the first Next.
//   - [Resend] states all that a resend shipped of a span. Those copies carry the digest's
//     Shipment in the attribute redcap.resend.
//
// The sets of two digests may overlap. A Next or a Resend covers its span: together with the
// Additions, it has every entry that the receiver had read there.
//
// Each digest has a higher Number than those issued before it, and names the one just before and
// the latest Addition or Resend. Lost storage or a new hash_key starts a new chain, whose first
// digest names none, and a restored backup forks the chain. The receiver keeps its digests, and
// a resend ships those of its span again.
//
// Format 1 had no sketch, no Earlier and no record seals, and its digests were not kept.
//
// # Checking an export
//
// A digest adds up if some of the records in its span are its Set. It then counts them. A span
// is proven if a digest covers it, and:
//
//  1. Each digest that overlaps it adds up. No digest replaces another.
//  2. Each copy in it has a right seal, or has none and is counted. A copy that was shipped
//     with a seal must still have it, unless the export has left that field out.
//
// The first rule includes the digests that should be there:
//
//   - No time between the first and the last Next is without a digest that covers it.
//   - Each Resend comes with the earlier digests that it says the receiver had kept.
//   - Each digest that another names is there, unless it was stamped before or after
//     everything in the export. If a later Resend shows that the receiver had not kept it, only
//     that Resend speaks for the span, and the report says so.
//   - Each digest is authentic, and its key was given.
//
// Records that no digest covers, before the first Next or after the last, are neither proven nor
// wrong. Nor is a digest that lacks records and begins before everything in the export, unless
// the chain begins there too: the export may have been cut.
//
// Nothing in an export can show that its newest digests were removed with their
// records: that takes the end of the proven span, or the alert on stopped digests.
package digest

// What a file's first bytes say about it.
import { AfterglowError } from '../../support/errors.js';

export const SNIFF_BYTES = 512;

const NOT_TEXT: [signature: RegExp, what: string, remedy: string, offset?: number][] = [
  [/^504b(0304|0506|0708)/, 'a zip archive or an Excel workbook (.xlsx)', 'Unpack it, or save the sheet as CSV.'],
  [/^d0cf11e0a1b11ae1/, 'an Excel workbook (.xls) or another Office file', 'Save it as CSV.'],
  [
    /^50415231(15|.*00)/,
    'a Parquet file',
    "Read it with sc.read(path, parquet()), from 'afterglow-rdd/parquet' or @afterglow/format-parquet.",
  ],
  [/^4f626a01/, 'an Avro file', 'Convert it to CSV or JSON Lines.'],
  [/^255044462d31/, 'a PDF document', 'Extract its text first.'],
  [/^53514c69746520666f726d6174203300/, 'an SQLite database', 'Export its tables as CSV.'],
  [/^377abcaf271c/, 'a 7-Zip archive', 'Unpack it.'],
  [/^526172211a07/, 'a RAR archive', 'Unpack it.'],
  [/^04224d18/, 'compressed with LZ4', 'Unpack it, or compress it with gzip.'],
  [/^425a683[1-9]314159265359/, 'compressed with bzip2', 'Unpack it, or compress it with gzip.'],
  [/^fd377a585a00/, 'compressed with xz', 'Unpack it, or compress it with gzip.'],
  [/^28b52ffd/, 'compressed with Zstandard', 'Unpack it, or compress it with gzip.'],
  [/^007573746172(00|2020)/, 'a tar archive', 'Unpack it.', 256],
  [/^1f8b08/, 'compressed with gzip twice', 'Unpack it once.'],
  [/^(fffe0000|0000feff)/, 'UTF-32 text', 'Save it as UTF-8.'],
];

function otherFormatOf(hex: string): (typeof NOT_TEXT)[number] | undefined {
  return NOT_TEXT.find(([signature, , , offset = 0]) => signature.test(hex.slice(offset * 2)));
}

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** The encoding of an unpacked file: the one given, or its byte-order mark's. Throws if it is not text. */
export function sniffEncoding(head: Buffer, path: string, given: string | undefined): string | undefined {
  const hex = head.toString('hex', 0, SNIFF_BYTES);
  const [, what, remedy] = otherFormatOf(hex) ?? [];
  if (what)
    throw new AfterglowError(
      'INPUT_UNREADABLE',
      `The file ${path} is ${what}, which cannot be read as text. ${remedy}`,
    );
  if (given) return given === 'utf-16le' && hex.startsWith('feff') ? 'utf-16be' : given;
  if (hex.startsWith('efbbbf')) return undefined;
  if (hex.startsWith('fffe')) return 'utf-16le';
  if (hex.startsWith('feff')) return 'utf-16be';
  const unmarked = unmarkedUtf16(head.subarray(0, SNIFF_BYTES));
  if (!unmarked) return undefined;
  throw new AfterglowError(
    'INPUT_AMBIGUOUS',
    `The file ${path} looks like UTF-16 with no byte-order mark. Pass encoding: '${unmarked}' if it is, or 'utf-8' if not.`,
  );
}

/** Latin text in UTF-16 has a zero in every other byte. */
function unmarkedUtf16(head: Buffer): string | undefined {
  if (!head.includes(0)) return undefined;
  const zeros = [0, 0];
  for (const [at, byte] of head.entries()) if (byte === 0) zeros[at % 2]++;
  const [even, odd] = zeros;
  if (Math.max(even, odd) < Math.max(2, head.length / 8) || Math.min(even, odd) * 4 > Math.max(even, odd))
    return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** Lines can be found from any byte only in a plain file whose line ends are single bytes. */
export function canBeSplit(head: Buffer, path: string, given: string | undefined): boolean {
  return !isGzip(head) && !isWide(sniffEncoding(head, path, given));
}

export function isWide(encoding: string | undefined): boolean {
  return encoding === 'utf-16le' || encoding === 'utf-16be';
}

/** Whether these UTF-8 bytes, at the start of a file, would be read back as they are. */
export function isPlainText(bytes: Buffer): boolean {
  const hex = bytes.toString('hex', 0, SNIFF_BYTES);
  return !hex.startsWith('efbbbf') && !bytes.includes(0) && !otherFormatOf(hex);
}

/** A failed download often leaves a web page in place of CSV. Without a header, a lesser tag may be the first value. */
export function refuseMarkup(sample: string, hasHeader: boolean, path: string): void {
  const tag = /^\s*<(!doctype html|html|\?xml|!--|head|body|meta|table|script|div)(?:\s|>(?![,;\t|]))/i.exec(
    sample,
  )?.[1];
  if (!tag || (!hasHeader && !/html|xml/i.test(tag))) return;
  throw new AfterglowError(
    'INPUT_UNREADABLE',
    `The file ${path} is ${tag === '?xml' ? 'XML or HTML' : 'an HTML page'}, not CSV. Download it again, or export its table as CSV.`,
  );
}

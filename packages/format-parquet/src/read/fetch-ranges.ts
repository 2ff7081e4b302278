import type { ByteRange, InputFile } from '@afterglow/core';
import { forEachLimited } from '@afterglow/core/backend';

const REQUESTS_AT_ONCE = 8;

/** The bytes of each range. Ranges that touch share a request, and no other byte is fetched. */
export async function fetchRanges(file: InputFile, ranges: ByteRange[]): Promise<Map<ByteRange, Uint8Array>> {
  const requests: (ByteRange & { parts: ByteRange[] })[] = [];
  for (const range of ranges.toSorted((a, b) => a.start - b.start)) {
    const last = requests.at(-1);
    if (last?.end === range.start) {
      last.end = range.end;
      last.parts.push(range);
    } else requests.push({ start: range.start, end: range.end, parts: [range] });
  }
  const fetched = new Map<ByteRange, Uint8Array>();
  await forEachLimited(requests, REQUESTS_AT_ONCE, async ({ start, end, parts }) => {
    const bytes = await file.bytes(start, end);
    for (const part of parts) fetched.set(part, bytes.subarray(part.start - start, part.end - start));
  });
  return fetched;
}

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);

export const LEVELS = ['MEMORY_ONLY', 'MEMORY_ONLY_SER', 'MEMORY_AND_DISK', 'MEMORY_AND_DISK_SER', 'DISK_ONLY'];

/** The error that `work` rejects with. */
export function failureOf(work) {
  return work.then(
    (value) => Promise.reject(new Error(`Expected a rejection, but got ${value}`)),
    (error) => error,
  );
}

export function spin(ms) {
  for (const end = performance.now() + ms; performance.now() < end; );
}

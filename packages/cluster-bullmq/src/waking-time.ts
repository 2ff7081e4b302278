// Timers that count only the time in which this thread can run. A pause or a busy spell of any length is one step, and
// what arrived meanwhile is read before the next. A plain timer would fire first, and blame whoever it was waiting for.

const STEP_MS = 100;

export function setWakingInterval(callback: () => void, ms: number): NodeJS.Timeout {
  const steps = Math.max(2, Math.ceil(ms / STEP_MS));
  let taken = 0;
  return setInterval(() => ++taken % steps === 0 && callback(), Math.ceil(ms / steps));
}

/** Settles like `answer`, or rejects once it has been owed for `ms`. */
export function answeredWithin<T>(answer: Promise<T>, ms: number): Promise<T> {
  let timer: NodeJS.Timeout;
  return new Promise<T>((resolve, reject) => {
    timer = setWakingInterval(() => reject(new Error(`no answer for ${ms} ms`)), ms);
    answer.then(resolve, reject);
  }).finally(() => clearInterval(timer));
}

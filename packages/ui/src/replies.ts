export interface Reply {
  status: number;
  type: string;
  body: string | Buffer;
  location?: string;
}

/** The reply for a path that starts with a slash, or `undefined` if nothing is there. */
export type Site = (path: string) => Promise<Reply | undefined>;

export function json(value: unknown, status = 200): Reply {
  return { status, type: 'application/json', body: JSON.stringify(value) };
}

export function refusal(status: number, code: string, message: string): Reply {
  return json({ error: { code, message } }, status);
}

export interface ServerOptions {
  /** The image to run where there is a container engine. */
  image?: string;
  /** The program to run otherwise: a path, or a name on the PATH. */
  program?: string;
}

/** An empty server that is yours alone. It neither keeps this process alive nor outlives it. */
export interface TestServer extends AsyncDisposable {
  url: string;
  /** Whether it runs in a container, or as a local program. */
  source: 'container' | 'local';
  /** Ends the server and discards its data. Stopping twice is fine. */
  stop(): Promise<void>;
}

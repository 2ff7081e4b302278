// Turns a context's events into OpenTelemetry spans, and prints them: node examples/opentelemetry.mjs FOLDER
// To send them to a collector, use OTLPTraceExporter in place of ConsoleSpanExporter.
import { context, SpanStatusCode, trace } from '@opentelemetry/api';
import { BasicTracerProvider, BatchSpanProcessor, ConsoleSpanExporter } from '@opentelemetry/sdk-trace-base';
import { createContext } from 'afterglow-rdd';

/** Each job is a trace, with a span for each of its stages, and below those for each task. */
function traceJobs(sc, tracer) {
  const jobs = new Map();
  // A task ends before its stage does, and only then is the stage's start known.
  const endedTasks = new Map();

  const start = (name, { startedAt }, parent) =>
    tracer.startSpan(name, { startTime: new Date(startedAt) }, parent && trace.setSpan(context.active(), parent));
  const end = (span, { status, error, startedAt, durationMs }) => {
    if (status === 'failed') span.setStatus({ code: SpanStatusCode.ERROR, message: error });
    span.setAttribute('afterglow.status', status).end(new Date(startedAt + durationMs));
  };

  sc.on('jobStart', (job) => jobs.set(job.jobId, start(job.name, job)));
  sc.on('taskEnd', (task) => {
    if (!endedTasks.has(task.stageId)) endedTasks.set(task.stageId, []);
    endedTasks.get(task.stageId).push(task);
  });
  sc.on('stageEnd', (stage) => {
    const span = start(stage.name, stage, jobs.get(stage.jobId));
    for (const task of endedTasks.get(stage.stageId) ?? []) {
      const attributes = { 'afterglow.partition': task.partition, 'afterglow.executor': task.executorId };
      end(start('task', task, span).setAttributes(attributes), task);
    }
    endedTasks.delete(stage.stageId);
    end(span, stage);
  });
  sc.on('reuse', ({ jobId, kind, name, reused, timeSavedMs, callsSaved }) =>
    jobs.get(jobId)?.addEvent('reuse', { kind, name, reused, timeSavedMs, callsSaved }),
  );
  sc.on('jobEnd', (job) => {
    end(jobs.get(job.jobId), job);
    jobs.delete(job.jobId);
  });
}

// A stage's spans come all at once, and the processor drops those that its queue has no room for.
const processor = new BatchSpanProcessor(new ConsoleSpanExporter(), { maxQueueSize: 100_000 });
const provider = new BasicTracerProvider({ spanProcessors: [processor] });
const sc = await createContext();
traceJobs(sc, provider.getTracer('afterglow'));

await sc.setCheckpointDir(process.argv[2]);
await sc
  .range(0, 1000, 1, 2)
  .map((n) => [n % 10, n])
  .reduceByKey((a, b) => a + b, 1)
  .checkpoint({ name: 'sums' })
  .collect();
await sc.stop();
await provider.shutdown();

import type { JobInfo } from '@afterglow/core';
import type { ComponentChildren } from 'preact';
import { NOTHING } from '../format.js';

export function Heading({ title, kind, children }: { title: string; kind?: string; children?: ComponentChildren }) {
  return (
    <div class="heading">
      <h1>
        {kind && <span class="muted">{kind} </span>}
        {title}
      </h1>
      {children}
    </div>
  );
}

/** The headline figures of a page, by label. */
export function Figures({ of }: { of: Record<string, ComponentChildren> }) {
  return (
    <dl class="figures">
      {Object.entries(of).map(([label, value]) => (
        <div key={label} class={value === NOTHING ? 'nothing' : undefined}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Card(props: { title: string; aside?: ComponentChildren; children: ComponentChildren }) {
  return (
    <section class="card" aria-label={props.title}>
      <header>
        <h2>{props.title}</h2>
        {props.aside}
      </header>
      {props.children}
    </section>
  );
}

/** Labels by the class that colours them. */
export function Legend({ of }: { of: Record<string, string> }) {
  return (
    <ul class="legend">
      {Object.entries(of).map(([tone, label]) => (
        <li key={tone} class={tone}>
          {label}
        </li>
      ))}
    </ul>
  );
}

export function Empty({ children }: { children: ComponentChildren }) {
  return <p class="empty">{children}</p>;
}

export function Missing({ title, children }: { title: string; children: ComponentChildren }) {
  return (
    <Card title={title}>
      <Empty>{children}</Empty>
    </Card>
  );
}

export function Status({ of }: { of: string }) {
  return <span class={`status ${of}`}>{of}</span>;
}

type Failed = Pick<JobInfo, 'error' | 'errorSite' | 'stack'>;

export function Failure({ of }: { of: Failed }) {
  if (!of.error) return null;
  return (
    <div class="failure">
      <ErrorText of={of} />
    </div>
  );
}

export function ErrorText({ of: { error, errorSite, stack } }: { of: Failed }) {
  return (
    <>
      {errorSite && <strong>At {errorSite}</strong>}
      <pre>{error}</pre>
      {stack && <pre class="muted">{stack}</pre>}
    </>
  );
}

/** A bar beside the text that gives its figures. */
export function Meter(props: { part: number; whole: number; tone: string; children: ComponentChildren }) {
  const width = `${props.whole > 0 ? Math.min(100, (100 * props.part) / props.whole) : 0}%`;
  return (
    <span class="meter">
      <span class={`track ${props.tone}`}>{props.part > 0 && <span style={{ width }} />}</span>
      <span>{props.children}</span>
    </span>
  );
}

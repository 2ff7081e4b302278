import type { LineageNode } from '@afterglow/core';
import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel, type Point } from '@dagrejs/dagre';
import { useMemo, useState } from 'preact/hooks';
import { counted } from '../format.js';
import { type Box, boxesOf, nearestToEnd } from './fold.js';
import { Card, Legend } from './layout.js';

const NODE = { width: 166, height: 88 };
const LEGEND = { cached: 'Cached', checkpointed: 'Checkpoint', 'shuffle-key': 'Shuffle' };

export function Lineage({ nodes }: { nodes: LineageNode[] }) {
  const [isFolded, setFolded] = useState(true);
  const nearest = nearestToEnd(nodes);
  const boxes = boxesOf(isFolded ? nearest : nodes);
  // A job's lineage arrives once and keeps its shape, so its length says when to lay it out.
  const { width, height, places, edges } = useMemo(() => layOut(boxes), [nodes.length, isFolded]);
  const isCut = boxesOf(nodes).length > nodes.length;
  const aside = (
    <>
      {nearest.length < nodes.length && (
        <button type="button" onClick={() => setFolded(!isFolded)}>
          {isFolded ? `Show ${isCut ? 'the last' : 'all'} ${nodes.length} RDDs` : 'Fold'}
        </button>
      )}
      <Legend of={LEGEND} />
    </>
  );
  return (
    <Card title="Lineage" aside={aside}>
      <div class="scrolls graph">
        <div class="lineage" style={{ width: `${width}px`, height: `${height}px` }}>
          <svg width={width} height={height} aria-hidden="true">
            <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
              <path d="M0 0L8 4L0 8z" />
            </marker>
            {edges.map(({ path, shuffle }) => (
              <path key={path} class={shuffle ? 'edge shuffle' : 'edge'} d={path} marker-end="url(#arrow)" />
            ))}
          </svg>
          <ol>
            {boxes.map(({ key, node, hiddenInputs = 0 }) => {
              const { x, y } = places.get(key) as Point;
              const style = { left: `${x}px`, top: `${y}px`, width: `${NODE.width}px`, minHeight: `${NODE.height}px` };
              if (node) return <Rdd key={key} node={node} style={style} />;
              return (
                <li key={key} class="plain folded" style={style}>
                  <strong>{counted(hiddenInputs, 'more input')}</strong>
                  <small class="muted">not shown</small>
                </li>
              );
            })}
          </ol>
        </div>
      </div>
    </Card>
  );
}

/** It takes the focus on a tap, and then shows the names that were cut short. */
function Rdd({ node, style }: { node: LineageNode; style: Record<string, string> }) {
  const { id, name, numPartitions, parents, storageLevel, checkpointed, checkpointPending } = node;
  // The file and line get a row of their own.
  const [, operation = name, site = node.site] = /^(\w+) at (.+:\d+|<console>)$/.exec(name) ?? [];
  const sources = parents.map((parent) => `RDD ${parent.id}${parent.shuffle ? ' by a shuffle' : ''}`).join(' and ');
  return (
    <li
      class={storageLevel ? 'cached' : checkpointed ? 'checkpointed' : 'plain'}
      style={style}
      title={name}
      tabIndex={-1}
    >
      <strong>{operation}</strong>
      {site && <small>{site}</small>}
      <small class="muted">
        RDD {id} · {counted(numPartitions, 'partition')}
      </small>
      {sources && <span class="unseen">Made from {sources}</span>}
      <small>
        {storageLevel && <a href={`#/storage/${id}`}>{storageLevel}</a>}
        {checkpointed && <span class="checkpointed">{storageLevel ? ' ✓' : '✓ Checkpointed'}</span>}
      </small>
      {checkpointPending && <small class="muted">Checkpoint unfinished</small>}
    </li>
  );
}

function layOut(boxes: Box[]) {
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>();
  graph.setGraph({ rankdir: 'LR', nodesep: 18, ranksep: 32, marginx: 18, marginy: 18 });
  for (const { key } of boxes) graph.setNode(key, { ...NODE });
  for (const { key, parents } of boxes)
    for (const parent of parents) graph.setEdge(parent.key, key, { shuffle: parent.shuffle });
  layout(graph);
  const places = new Map(boxes.map(({ key }) => [key, graph.node(key) as Point]));
  const edges = graph.edges().map((edge) => {
    const { points = [], shuffle } = graph.edge(edge);
    const [from, to] = [graph.node(edge.v) as Point, graph.node(edge.w) as Point];
    // Dagre's middle points steer a long edge around other RDDs. Its ends are moved to the sides of the boxes.
    const between = points.length > 3 ? points.slice(1, -1) : [];
    const route = [{ x: from.x + NODE.width / 2, y: from.y }, ...between, { x: to.x - NODE.width / 2, y: to.y }];
    return { path: curveThrough(route), shuffle: Boolean(shuffle) };
  });
  const { width = 0, height = 0 } = graph.graph();
  return { width, height, places, edges };
}

function curveThrough(points: Point[]): string {
  const curves = points.map(({ x, y }, index) => {
    const last = points[index - 1];
    return last ? `C${(last.x + x) / 2} ${last.y} ${(last.x + x) / 2} ${y} ${x} ${y}` : `M${x} ${y}`;
  });
  return curves.join('');
}

import type { Socket } from 'node:net';

const ROUND_MS = 500;
/** A client that reads none of its pending bytes for this long is cut off. */
const STALL_MS = 15_000;
/** While more bytes than this wait for all clients together, a slow client is cut off sooner. */
const MAX_WAITING_BYTES = 128 * 1024 * 1024;
const CROWDED_STALL_MS = 5000;

/** A response, or a WebSocket's connection. */
interface Outlet {
  readonly writableLength: number;
  once(event: 'close', listener: () => void): unknown;
}

interface Progress {
  socket: Socket;
  sent: number;
  stalledMs: number;
}

/** Cuts off clients that do not read, whose responses would otherwise stay in memory for as long as they like. */
export class SlowReaders {
  private readonly outlets = new Map<Outlet, Progress>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly onCut: (bytes: number) => void) {}

  watch(outlet: Outlet, socket: Socket): void {
    this.outlets.set(outlet, { socket, sent: 0, stalledMs: 0 });
    outlet.once('close', () => this.outlets.delete(outlet));
    this.timer ??= setTimeout(() => this.round(), ROUND_MS).unref();
  }

  private round(): void {
    let waiting = 0;
    for (const [outlet, progress] of this.outlets) {
      if (progress.socket.destroyed) this.outlets.delete(outlet);
      const sent = bytesSent(progress.socket);
      // Counted in rounds, so that a pause of this process is not held against the client.
      progress.stalledMs = outlet.writableLength > 0 && sent === progress.sent ? progress.stalledMs + ROUND_MS : 0;
      progress.sent = sent;
      waiting += outlet.writableLength;
    }
    const patience = waiting > MAX_WAITING_BYTES ? CROWDED_STALL_MS : STALL_MS;
    for (const [outlet, { socket, stalledMs }] of this.outlets) {
      if (stalledMs < patience) continue;
      this.onCut(outlet.writableLength);
      reset(socket);
    }
    this.timer = this.outlets.size > 0 ? this.timer?.refresh() : undefined;
  }
}

/** The public counters move only when a whole write is done. Node's own time-out looks at this queue too. */
function bytesSent(socket: Socket): number {
  const { _handle: handle } = socket as { _handle?: { bytesWritten: number; writeQueueSize: number } };
  return handle ? handle.bytesWritten - handle.writeQueueSize : socket.bytesWritten - socket.writableLength;
}

/** A reset also frees what the kernel holds. Only a plain TCP socket has one. */
function reset(socket: Socket): void {
  try {
    socket.resetAndDestroy();
  } catch {
    socket.destroy();
  }
}

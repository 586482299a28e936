// The shapes that the server sends; docs/http-api.md describes them. Only the type checker reads this file.

type Value = number | string;

interface Declaration {
  kind: "slider" | "toggle" | "choice" | "button" | "delta" | "meter" | "text" | "sound";
  low: number;
  high: number;
  middle: number;
  default: Value;
  log: boolean;
  unit: string;
  choices: string[];
  rebuild: boolean;
  help: string;
}

interface Effect {
  id: string;
  name: string;
  help: string;
  renders: boolean;
  matches: boolean;
  controls: Record<string, Declaration>;
}

interface Channel {
  name: string;
  kind: "deck" | "input" | "send" | "master";
  controls: Record<string, Declaration>;
  effects: Effect[];
}

interface DeckStatus {
  track: { id: string; title: string; artist: string; seconds: number; analysed: boolean; marks: string } | null;
  position: number;
  playing: boolean;
  speed: number;
  rate: number;
  bpm: number | null;
  analysis: "none" | "waiting" | "ready" | "no beat" | "failed";
  cue: number;
  hotcues: (number | null)[];
  loop: { start: number; end: number; on: boolean } | null;
  slip_position: number | null;
}

interface EffectStatus {
  state?: string;
  progress?: number;
  error?: string | null;
  report?: Record<string, any> | null;
}

interface MidiStatus {
  problem: string | null;
  controllers: { port: string; map: string | null; messages: number }[];
  waiting: string[];
  learning: string | null;
  learnt: { address: string; text: string; number: number } | null;
  bindings: Record<string, string>;
  clock_in: number | null;
}

interface Notice {
  number: number;
  time: number;
  level: "info" | "warning" | "error";
  text: string;
}

interface Reply {
  id: number;
  result?: unknown;
  error?: string;
}

interface Frame {
  layout?: { api: number; channels: Channel[] };
  values?: Record<string, Value>;
  status?: Record<string, unknown>;
  displays?: Record<string, Record<string, any>>;
  notices?: Notice[];
  replies?: Reply[];
}

interface MusicEntry {
  id: string;
  kind: "folder" | "track";
  name: string;
  title?: string;
  artist?: string;
}

/** What an effect publishes. Its arrays are Float32Arrays. */
type Display = Record<string, any>;

import { LRUCache } from 'lru-cache';
import type { MappingConfig } from '../../config/mapping.ts';
import type { Placement } from '../../request/mapping/namespace.ts';
import { digestOf } from '../../telemetry/mapping-digest.ts';
import type { LoggedDecision } from '../log/decision.ts';
import type { Replayed, Replayer } from '../replay/replayer.ts';
import { changesBetween, evidentChanges, possibleChanges, type MappingChanges } from './changes.ts';
import { Remapper } from './remapper.ts';

/** Replays a config's mapping as well as the policies. */
export class ConfigReplayer {
  /** The lines from a proxy that do not say which mapping wrote them, as those of 0.2 and 0.1. */
  withoutDigest = 0;
  /** Those of them whose answer holds only if that mapping was like this one. */
  assumed = 0;
  /** Whether any line could not be mapped again. */
  hasUnmapped = false;
  private readonly replayer: Replayer;
  private readonly remapper: Remapper;
  private readonly mapping: MappingConfig;
  private readonly possibleChanges: MappingChanges;
  private readonly loggedDigest: string | undefined;
  private readonly changesSince: LRUCache<string, MappingChanges>;

  /** `loggedMapping` is the one that wrote the lines without a digest, where that is known. */
  constructor(replayer: Replayer, config: Placement, loggedMapping?: MappingConfig) {
    const digest = digestOf(config.mapping);
    this.replayer = replayer;
    this.remapper = new Remapper(config, loggedMapping ?? config.mapping);
    this.mapping = config.mapping;
    this.possibleChanges = possibleChanges(config.mapping);
    this.loggedDigest = loggedMapping && digestOf(loggedMapping);
    this.changesSince = new LRUCache({ max: 100, memoMethod: (logged) => changesBetween(logged, digest) });
  }

  /** `undefined` for a request that is refused or public, as it was. */
  replay(line: LoggedDecision): Replayed | undefined {
    if (line.entryPoint === 'rest') return this.replayer.replay(line);
    const digest = line.mapping ?? this.loggedDigest;
    const replayed = digest === undefined ? this.replayWithoutDigest(line) : this.replaySince(digest, line);
    this.hasUnmapped ||= replayed?.reason === 'undetermined' && !replayed.policy;
    return replayed;
  }

  private replaySince(digest: string, line: LoggedDecision): Replayed | undefined {
    const changes = this.changesSince.memo(digest);
    return changes.parts.size === 0 ? this.replayer.replay(line) : this.replayAfter(changes, line);
  }

  private replayWithoutDigest(line: LoggedDecision): Replayed | undefined {
    this.withoutDigest++;
    const certain = this.replayAfter(this.possibleChanges, line);
    if (certain?.reason !== 'undetermined') return certain;
    const likely = this.replayAfter(evidentChanges(line, this.mapping), line);
    if (likely?.reason !== 'undetermined') this.assumed++;
    return likely;
  }

  private replayAfter(changes: MappingChanges, line: LoggedDecision): Replayed | undefined {
    const remapped = this.remapper.remap(line, changes);
    if (remapped.kind === 'line') return this.replayer.replay(remapped.line);
    if (remapped.kind === 'answer') return { reason: remapped.reason, policy: undefined, allows: [] };
    return { reason: 'undetermined', policy: undefined, missing: remapped.missing, allows: [] };
  }
}

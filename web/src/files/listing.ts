// What one folder or search holds, fetched a page at a time.
import type { ListingPage, SharedFile } from "../answers";
import { type Search, browse } from "../api";

export class Listing {
  readonly files: SharedFile[] = [];
  isComplete = false;
  private cursor?: string;
  private pending?: Promise<void>;

  constructor(
    private readonly search: Search,
    private readonly onPage: (page: ListingPage, isFirst: boolean) => void,
  ) {}

  /** Callers that ask at the same time share one page. */
  more(limit = 200): Promise<void> {
    if (this.isComplete) return Promise.resolve();
    return (this.pending ??= this.fetch(limit).finally(() => (this.pending = undefined)));
  }

  async find(id: string): Promise<SharedFile | undefined> {
    for (;;) {
      const file = this.files.find((it) => it.asset_id === id);
      if (file || this.isComplete) return file;
      await this.more(1000);
    }
  }

  private async fetch(limit: number): Promise<void> {
    const isFirst = !this.cursor;
    const page = await browse({ ...this.search, limit, cursor: this.cursor });
    this.files.push(...page.files);
    this.cursor = page.next_cursor ?? undefined;
    this.isComplete = !page.next_cursor;
    this.onPage(page, isFirst);
  }
}

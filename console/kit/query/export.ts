import { send } from "../../../shared/contracts/http-client.ts";
import { exportQuery } from "../../../shared/contracts/query.ts";
import { useSession } from "../../data/session.ts";
import { saveAs } from "../download.ts";
import { useTask } from "../task.ts";

/** Saves all the rows of a query, and not only the page on screen. */
export function useCsvExport(query: string, entity: string): Readonly<{ save: () => void; busy: boolean }> {
  const { tenant } = useSession();
  const { run, busy } = useTask();
  const work = async (): Promise<string> => {
    const fileName = `${entity}.csv`;
    saveAs(fileName, await (await send({ url: "", tenant }, exportQuery, { query })).blob());
    return `Exported ${fileName}`;
  };
  return { save: () => run(work), busy };
}

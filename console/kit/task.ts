import { useMutation } from "@tanstack/react-query";
import { toast } from "./toast.tsx";

/** `work` resolves with the words that say it is done. */
export type Task = Readonly<{ run: (work: () => Promise<string>) => void; busy: boolean }>;

/** For a button that acts at once, with no dialog in which to show the outcome. */
export function useTask(): Task {
  const { mutate, isPending } = useMutation({
    mutationFn: (work: () => Promise<string>) => work(),
    onSuccess: (done) => toast(done),
    onError: (error) => toast(error.message, "critical"),
  });
  return { run: mutate, busy: isPending };
}

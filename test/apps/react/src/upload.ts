import axios, { type AxiosProgressEvent } from "axios";
import { session } from "./session";

export async function upload(file: File, onUploadProgress: (event: AxiosProgressEvent) => void) {
  const { loginId } = await session.ready();

  async function send(rejected?: string) {
    const token = await session.getAccessToken({ rejected });
    if (session.getState().loginId !== loginId) throw new Error("The login has changed.");
    const headers = { Authorization: `Bearer ${token}` };
    try {
      return await axios.post("/api/receipts", file, { headers, onUploadProgress });
    } catch (error) {
      if (rejected || !axios.isAxiosError(error) || error.status !== 401) throw error;
      return send(token);
    }
  }
  return send();
}
